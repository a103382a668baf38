from tests.week.pages import browser, show

__all__ = ["browser", "show"]

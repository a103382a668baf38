"""The search from both ends, as a prover."""

from functools import partial

from lotsched.bounds.cell.both_ends import Nodes, search_orders
from lotsched.bounds.cell.mixture import Mixture
from lotsched.bounds.cell.provers import Finding, Share
from lotsched.bounds.cell.shop import Shop
from lotsched.bounds.cell.tree import Tree
from lotsched.bounds.cell.walks import Walks
from lotsched.problems.cell.floor import Floor
from lotsched.problems.cell.plan import Orders


class LineProver:
    def __init__(self, floor: Floor, shop: Shop, mixture: Mixture | None = None) -> None:
        self._floor, self._shop, self._mixture = floor, shop, mixture or Mixture.none()
        self.argument = "the search from both ends" + " with the path mixture" * bool(mixture)

    def share(self, limit: int, share: int, shares: int) -> Share:
        jobs = len(self._shop.family)
        nodes, tree = Nodes.root(self._shop), Tree.of(jobs, jobs, share, shares)
        arguments = self._shop, self._mixture, Walks.of(jobs), nodes, tree, limit
        return Share(
            partial(search_orders, *arguments),
            lambda: Finding(False, Orders.of_line(self._floor, nodes.order())),
        )

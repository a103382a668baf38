"""Tables as people keep them: workbooks, folders of CSV files and DataFrames."""

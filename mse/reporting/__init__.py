"""Pages that open offline, and figures for papers, of a study or a stock.

A plot is described once, as a `charts.Chart`. `svg` paints it for a page and `figures` for a paper.
"""

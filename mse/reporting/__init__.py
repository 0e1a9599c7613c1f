"""Pages that open offline, and figures for papers, of a study or a stock.

A plot is described once, as a `Chart`. `drawing` paints it as SVG for a page, or for a paper.
"""

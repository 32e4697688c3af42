"""`report.html`: a fleet's verdicts on one page that needs no network.

`contents` turns verdicts into the page's data, `plots` sets up its empty Bokeh plots, and `page` joins them
with the files in `static/`, whose scripts fill the plots and the table.
"""

REPORT_NAME = "report.html"

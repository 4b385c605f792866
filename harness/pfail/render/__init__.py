"""What every analysis draws with: passages, numbers, figures, pages and sheets.

It knows of no analysis and no run. May import `stats` and the modules beside it at the bottom.
"""

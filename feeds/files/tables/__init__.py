"""The one way in for every table, whether it came as CSV, a spreadsheet or Parquet."""

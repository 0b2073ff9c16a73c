"""An excess-return index that holds one futures contract and rolls it over several days."""

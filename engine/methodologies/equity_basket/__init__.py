"""A basket of shares, in the divisor form or the shares-only form, with its actions and reviews."""

"""Cost: which lots each account holds, and which ones each sale used."""

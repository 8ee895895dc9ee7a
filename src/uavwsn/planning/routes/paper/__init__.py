"""The paper's ways to order heads: a multiple TSP over their centres, from one dock."""

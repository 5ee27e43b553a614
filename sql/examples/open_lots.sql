-- Which lots do I hold in each account, and what has each gained?
SELECT portfolio, account, asset, acquired, quantity, cost_basis, unrealised_gain
FROM lots
ORDER BY portfolio, account, asset, acquired;

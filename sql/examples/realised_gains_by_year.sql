-- What did my sales gain each year, and how much of that was the exchange rate?
SELECT portfolio, year(date) AS year, sum(proceeds) AS proceeds, sum(realised_gain) AS gain, sum(realised_fx_gain) AS of_which_fx
FROM realised_gains
GROUP BY ALL
ORDER BY ALL;

-- In which currencies is my money?
SELECT held_in, sum(value) AS value, sum(value) / sum(sum(value)) OVER () AS share
FROM currency_exposure
GROUP BY held_in
ORDER BY value DESC;

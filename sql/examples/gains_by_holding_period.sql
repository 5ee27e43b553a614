-- How much of each year's realised gain came from lots held for over a year?
SELECT
    portfolio,
    year(date) AS year,
    date > acquired + INTERVAL 1 YEAR AS held_over_a_year,
    -- A total with an unknown part is NULL.
    CASE WHEN count(realised_gain) = count(*) THEN sum(realised_gain) END AS gain
FROM lot_sales
GROUP BY ALL
ORDER BY ALL;

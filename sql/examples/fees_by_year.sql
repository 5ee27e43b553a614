-- What do fees cost me each year, against the average value of the portfolio?
SELECT portfolio, year, fees, fees / nullif(average_value, 0) AS share_of_value
FROM yearly_income
JOIN (SELECT portfolio, year(date) AS year, avg(total_value) AS average_value FROM daily_portfolio GROUP BY ALL)
    USING (portfolio, year)
ORDER BY ALL;

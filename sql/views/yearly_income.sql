-- A total with an unknown part is NULL.
CREATE VIEW yearly_income AS
SELECT
    portfolio,
    year(month) AS year,
    CASE WHEN count(net_income) = count(*) THEN sum(dividends + interest) END AS income,
    CASE WHEN count(fees) = count(*) THEN sum(fees) END AS fees,
    CASE WHEN count(taxes) = count(*) THEN sum(taxes) END AS taxes,
    CASE WHEN count(net_income) = count(*) THEN sum(net_income) END AS net_income
FROM monthly_income
GROUP BY ALL;

COMMENT ON VIEW yearly_income IS 'One row per portfolio and calendar year with any income or charge.';
COMMENT ON COLUMN yearly_income.portfolio IS 'The portfolio.';
COMMENT ON COLUMN yearly_income.year IS 'The calendar year.';
COMMENT ON COLUMN yearly_income.income IS 'Dividends and interest, before withholding.';
COMMENT ON COLUMN yearly_income.fees IS 'All fees.';
COMMENT ON COLUMN yearly_income.taxes IS 'All taxes.';
COMMENT ON COLUMN yearly_income.net_income IS 'Income less fees and taxes.';

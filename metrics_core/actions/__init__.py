"""Corporate actions: who reported what, and what is accepted. They are decided here and nowhere else.

The user's word outranks the broker's, which outranks a price source's. There are three stages:

1. `account_reports` completes what each account's own rows say, for `ledger_entries`.
2. `splits` weighs all reports of a split, from accounts and price sources, for `split_reports` and `splits`.
3. `decisions` settles what each action does to each account, for `action_entries` and `corporate_actions`.
"""

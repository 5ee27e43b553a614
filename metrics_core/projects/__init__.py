"""Discounted cash flow figures of projects."""

"""Reads iCalendar files as busy time. The `calendar` extra is imported only when a file is read."""

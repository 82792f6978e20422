"""The flexible job shop, and with it the classic one."""

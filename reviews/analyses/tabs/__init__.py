"""A segment's tabs: each module turns a workspace into the tables and charts of one."""

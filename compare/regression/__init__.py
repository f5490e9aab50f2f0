"""Two versions of one mechanism: telling them from two mechanisms, and putting each change to the test."""

"""Any differential equations, as they are typed."""

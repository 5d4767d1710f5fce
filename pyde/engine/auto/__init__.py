"""method="auto": its episodes, and the schedule that chooses among them."""

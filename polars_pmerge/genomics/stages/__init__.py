"""The stages: read, filter, weigh, and assign to groups. None of them imports another."""

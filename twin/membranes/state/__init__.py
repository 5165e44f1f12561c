"""What is believed of each measure of each stage, day by day. See docs/model.md."""

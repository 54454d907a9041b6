"""What becomes of every positive start: global stability and permanence."""

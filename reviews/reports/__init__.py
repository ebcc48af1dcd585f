"""What leaves the building: workbooks, reports and the exam file."""

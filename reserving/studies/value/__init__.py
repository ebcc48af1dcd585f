"""The value of reserves and of a business."""

"""What counts as a number in text. Python's and Arrow's regular expressions read these alike."""

# As Python writes one. The part without its sign is for finding numbers inside an expression.
UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
NUMBER = rf"^[-+]?{UNSIGNED}$"
# As a spreadsheet may write one, with either decimal mark and with separated thousands.
NUMBER_LIKE = r"^[-+−]?([\d.,]+([eE][-+]?\d+)?|inf)$"
# A measurement, and so neither a name nor a count.
FRACTION = r"^-?\d*[.,]\d+$"

"""Numbers in sentences."""


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def amount(value: float, unit: str) -> str:
    value += 0.0  # never "-0"
    if unit == "percent":
        return f"{value:.1f} %" if abs(value) >= 1 else f"{value:.2g} %"
    return f"{value:.4g}"

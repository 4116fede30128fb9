"""Networks in other tools' formats. docs/exchange.md says what each carries."""

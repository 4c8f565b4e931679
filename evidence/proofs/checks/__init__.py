"""The checks of one dual or one joint mass. Their numbers are those of docs/certificates.md."""

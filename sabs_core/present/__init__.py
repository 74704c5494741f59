"""Results to sentences, tables, figures and exports."""

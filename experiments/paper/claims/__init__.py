"""The paper's statements, each judged against our numbers."""

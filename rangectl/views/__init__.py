"""The report, the live view and JUnit. They only draw."""

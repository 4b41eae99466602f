"""Who may connect and with which role: certificates, the trust list and passwords."""

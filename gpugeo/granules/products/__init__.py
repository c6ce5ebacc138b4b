"""The producers' files, one family a module: NASA's and JAXA's GPM and TRMM products, and CSU's SSM/I record."""

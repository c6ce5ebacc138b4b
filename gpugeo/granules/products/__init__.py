"""The producers' files by family: PPS and JAXA, CSU, JPSS, and any swath by the CF conventions."""

"""What happened to a cover between two runs. The movements, IFRS 17 and studies all ask here."""

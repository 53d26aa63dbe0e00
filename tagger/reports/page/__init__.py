"""The page of --html. Its markup, style and scripts are the files beside these modules."""

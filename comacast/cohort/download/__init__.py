"""The site's list of files, verified transfers, and the folder that receives them."""

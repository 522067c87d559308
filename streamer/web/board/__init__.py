"""What the live page shows, kept from the output topics. It runs in the page's own process."""

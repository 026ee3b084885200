"""What Henan's two packages share. They come from one text, and this is no specification of its own."""

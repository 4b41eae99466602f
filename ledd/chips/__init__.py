"""The drivers, one package for each part. They block, and import neither pydantic nor asyncio."""

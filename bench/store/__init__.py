"""The database. SQLAlchemy stays in this package; what leaves are plain records."""

"""Arrays, linear algebra, parallel work, progress and errors. It knows no geology."""

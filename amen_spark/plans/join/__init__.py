"""The join plan: public DataFrame API only, and no size limit."""

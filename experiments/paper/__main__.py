from ..engine.launch import run_app
from .build import run

if __name__ == "__main__":
    run_app("figures", run)

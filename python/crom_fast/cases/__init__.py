Case = load_case = None

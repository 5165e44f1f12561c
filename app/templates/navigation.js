if (!window.rotwinNavigation) {
  window.rotwinNavigation = true;
  // Streamlit adds a step to the history for each choice that goes into the address, the defaults
  // too. Back should lead to the screen before, so within a screen the step is replaced.
  const push = history.pushState.bind(history);
  history.pushState = (state, title, address) =>
    new URL(address, location.href).pathname === location.pathname
      ? history.replaceState(state, title, address)
      : push(state, title, address);
  // On a phone the menu covers the screen that was chosen from it.
  window.addEventListener("click", (event) => {
    if (event.target.closest("[data-testid=stSidebarNavLink]")) {
      setTimeout(() => document.querySelector(
        "[data-testid=stSidebar][data-collapsed=false] [data-testid=stSidebarCollapseButton] button"
      )?.click());
    }
  }, true);
}

import { defineConfig } from 'vitepress';

const section = (text: string, pages: Record<string, string>) => ({
  text,
  items: Object.entries(pages).map(([page, title]) => ({ text: title, link: `/${page}` })),
});

export default defineConfig({
  title: 'radish-sim',
  description: 'Workload simulator and load tester for key-value servers, with the Radish server it targets',
  head: [['link', { rel: 'icon', href: 'data:,' }]],
  // The pages send readers to servers of their own.
  ignoreDeadLinks: 'localhostLinks',
  themeConfig: {
    search: { provider: 'local' },
    outline: [2, 3],
    nav: [
      { text: 'Install', link: '/deploy' },
      { text: 'Simulator', link: '/simulator' },
      { text: 'Server', link: '/server' },
    ],
    sidebar: [
      section('Start', { deploy: 'Install and deploy' }),
      section('Simulator', {
        simulator: 'Commands and flags',
        workload: 'The default workload',
        scenarios: 'Scenarios',
        types: 'Adding a type',
        targets: 'Targets',
        measurement: 'Measurement',
        reports: 'Reports',
        gate: 'The gate',
        verification: 'Verification',
        capacity: 'Capacity',
        sharding: 'Sharding',
        library: 'As a library',
        performance: 'Performance',
      }),
      section('Server', {
        server: 'Running the server',
        client: 'The client',
        commands: 'Commands',
        dialects: 'Dialects',
        persistence: 'Persistence',
        'server-library': 'As a library',
        'server-performance': 'Performance',
      }),
      section('Project', { architecture: 'Architecture' }),
    ],
  },
});
